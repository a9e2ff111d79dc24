"""The controllers behind the Kit extension and ``sinew studio``, and the forms that both of them show."""
