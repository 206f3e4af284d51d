       01  BALANCE-RECORD.
           05  ACCOUNT-ID          PIC X(6).
           05  BALANCE             PIC S9(7)V99 COMP-3.
