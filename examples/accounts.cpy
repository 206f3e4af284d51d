       01  ACCOUNT-RECORD.
           05  ACCOUNT-NO      PIC 9(6).
           05  HOLDER          PIC X(12).
           05  BRANCH          PIC X(4).
           05  BALANCE         PIC S9(7)V99 COMP-3.
