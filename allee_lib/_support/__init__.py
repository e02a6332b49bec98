"""What every part needs: input checks, errors, tables, progress bars and the figures' style."""
