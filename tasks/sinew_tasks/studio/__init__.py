"""The panels that the Kit extension and the browser share.

The process that answers the user only keeps the state of ``panels``. All that takes time, from a physics step to a
video, is done by ``services`` in processes of their own, so that nothing blocks a panel and anything can be cancelled.
"""
