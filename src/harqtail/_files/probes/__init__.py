"""The output of programs that measure delay. Each module can recognise its format, and read it."""
