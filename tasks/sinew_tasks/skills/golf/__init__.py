"""The things that putting needs: a club, a ball and a green."""
