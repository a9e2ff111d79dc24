"""Pattern generators and policies."""
