"""Bytes in, validated frames out: the literature tables and the files of users."""
