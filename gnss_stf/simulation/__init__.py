"""Simulated drives: `drive.simulate(scenario.Scenario(...))`, then `files.write_drive`."""
