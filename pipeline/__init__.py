"""Energy and emissions of making and running each vehicle on a list."""
