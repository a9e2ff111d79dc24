"""What runs in the studio's other processes."""
