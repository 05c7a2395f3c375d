"""Laws of stress on the clock of a process: readings and answers from hotter conditions."""
