"""Point tracks in, rigid motions out."""
