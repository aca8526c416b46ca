"""Measurements that speak for or against motion. None decides anything. Start at planes.py."""
