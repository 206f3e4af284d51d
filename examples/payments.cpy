      * A day's payments: a header for each branch, its payments,
      * and one trailer.
       01  BRANCH-HEADER.
           05  KIND            PIC X.
               88  IS-HEADER   VALUE 'H'.
           05  BRANCH-NO       PIC 9(4).
           05  RUN-DATE        PIC 9(8).
           05  FILLER          PIC X(7).
       01  PAYMENT.
           05  KIND            PIC X.
               88  IS-PAYMENT  VALUE 'C' 'D'.
           05  ACCOUNT-NO      PIC 9(6).
           05  PAYEE           PIC X(8).
           05  AMOUNT          PIC 9(3)V99.
       01  TRAILER.
           05  PAYMENT-COUNT   PIC 9(6).
           05  FILLER          PIC X(14).
