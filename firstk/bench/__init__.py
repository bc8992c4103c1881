"""`firstk bench`: a codec against the stock ones, on the user's own pictures or clip."""
