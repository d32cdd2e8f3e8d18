"""Hardware-in-the-loop tests: `verify`, rigs, JUnit reports and the pytest fixture."""
