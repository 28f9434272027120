"""From a jump process to flat arrays and machine code."""
