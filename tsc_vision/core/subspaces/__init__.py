"""Subspace models of the groups: bases, erasures, outliers and whitening."""
