"""Private: compiling, threads, memory and worker processes."""
