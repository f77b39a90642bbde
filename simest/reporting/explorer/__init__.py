"""`explorer.html`: the summaries of a closed loop, and the scripts that let a reader weight and draw them."""
