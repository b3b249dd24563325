"""What every part uses: checks, dates, files, workers, and loading the core."""
