"""Two-view motion models, and the preference vectors that they give to tracks."""
