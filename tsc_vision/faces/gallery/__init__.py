"""The gallery of people known from earlier runs, with their names and corrections."""
