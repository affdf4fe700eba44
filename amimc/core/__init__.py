"""The vocabulary that every layer shares: problems, settings, samples, models and errors."""
