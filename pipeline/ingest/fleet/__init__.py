"""What a vehicle list's columns mean, and how its rows become vehicles."""
