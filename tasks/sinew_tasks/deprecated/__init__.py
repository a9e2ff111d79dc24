"""What earlier releases offered under signatures that have since changed. ``sinew._moved`` leads here."""
