"""Orders: verbs that each instance of a body carries out by itself, a script at a time, in a scene of things."""
