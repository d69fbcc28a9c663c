"""Tests of one way to compute an outcome against another, made while a mechanism runs."""
