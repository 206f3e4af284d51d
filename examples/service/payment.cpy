       01  PAYMENT-REQUEST.
           05  ACCOUNT-ID          PIC X(6).
           05  AMOUNT              PIC S9(7)V99 COMP-3.
