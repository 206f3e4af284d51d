      * An order, with its lines and one of two ways to pay.
       01  ORDER-RECORD.
           05  ORDER-ID            PIC 9(6) COMP.
           05  CUSTOMER            PIC X(12).
           05  PAY-TYPE            PIC X.
               88  BY-CARD         VALUE 'C'.
               88  BY-TRANSFER     VALUE 'T'.
           05  CARD.
               10  CARD-NUMBER     PIC X(16).
           05  TRANSFER REDEFINES CARD.
               10  SORT-CODE       PIC 9(6) COMP-3.
               10  ACCOUNT         PIC 9(8) COMP-3.
           05  LINE-COUNT          PIC 9.
           05  ORDER-LINE OCCURS 0 TO 2 DEPENDING ON LINE-COUNT.
               10  ITEM            PIC X(6).
               10  AMOUNT          PIC S9(5)V99 COMP-3.
