"""People known from earlier runs, their names, and corrections."""
