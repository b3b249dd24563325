"""Calendar, prices, accounts and statistics. They know the interface, and no strategy."""
