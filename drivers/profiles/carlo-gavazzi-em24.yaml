extends: carlo-gavazzi-em340
title: Carlo Gavazzi EM24 meter, RS-485 or Ethernet
caveats:
  - Check with `steadywatt probe` that export reads negative.
  - The Ethernet EM24-E1 needs firmware 1.8.3 or later.
