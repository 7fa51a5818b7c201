"""The tables that the stages hand on: their columns, and the questions asked of them."""
