"""Measuring the product beside other methods: on the public sets, and on the paper's models."""
