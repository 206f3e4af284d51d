       IDENTIFICATION DIVISION.
       PROGRAM-ID. STOCK.
       ENVIRONMENT DIVISION.
       INPUT-OUTPUT SECTION.
       FILE-CONTROL.
           SELECT STOCK-FILE ASSIGN TO "stock.dat".
           SELECT LOG-FILE ASSIGN TO "stock.log".
       DATA DIVISION.
       FILE SECTION.
       FD  STOCK-FILE.
       01  STOCK-RECORD.
           05  ITEM      PIC X(6).
           05  SHELF     PIC 99 COMP.
           05  ON-HAND   PIC S9(4) COMP-5.
           05  BALANCE   PIC S9(3)V99.
       FD  LOG-FILE.
       01  LOG-LINE      PIC X(80).
       PROCEDURE DIVISION.
           OPEN OUTPUT STOCK-FILE.
           MOVE "BEANS" TO ITEM.
           MOVE 7 TO SHELF.
           MOVE 300 TO ON-HAND.
           MOVE -12.5 TO BALANCE.
           WRITE STOCK-RECORD.
           CLOSE STOCK-FILE.
           STOP RUN.
