"""Links to test on: profiles, trace readers, the emulator and the tc driver."""
