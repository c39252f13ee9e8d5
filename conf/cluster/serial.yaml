# In this process, one fit after another, where a debugger can reach them.
kind: serial
