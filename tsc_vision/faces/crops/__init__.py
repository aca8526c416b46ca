"""Pictures of one face each: features, damage and restoration."""
