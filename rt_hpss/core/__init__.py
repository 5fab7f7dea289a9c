"""What every layer needs: parameters, the frame layout, samples, notices, atomic writes, child processes."""
