"""What was known on each date, and the terms of trading: one checked value."""
