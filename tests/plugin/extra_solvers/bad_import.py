raise ImportError("a library that this solver needs is not installed")
