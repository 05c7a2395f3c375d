"""What the processes share whose paths only ever wear, be the readings exact or rounded."""
