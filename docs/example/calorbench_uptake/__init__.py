"""The water that a specimen takes up, weighed on an imaginary scale."""
