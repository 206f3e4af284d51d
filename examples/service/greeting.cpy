       01  GREETING-MESSAGE.
           05  GREETING            PIC X(16).
