<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="proxscope check excerpts" tests="12" failures="3" errors="0">
<testsuite name="capture" tests="1" failures="0" errors="0" skipped="0"><properties><property name="format_version" value="1"></property><property name="version" value="0.1.0"></property><property name="input" value="excerpts"></property><property name="profile" value="iso"></property></properties>
<testcase classname="proxscope.capture" name="run"><system-out>6 results judged.
Signal: IQ at 2.4 MS/s, tuned to 13.56 MHz
Capture: 5 frames (1 damaged) in 8.02 ms, 1 gap (6.53 ms missing)</system-out></testcase>
</testsuite>
<testsuite name="reader" tests="10" failures="2" errors="0" skipped="7"><properties><property name="format_version" value="1"></property><property name="version" value="0.1.0"></property><property name="input" value="excerpts"></property><property name="profile" value="iso"></property></properties>
<testcase classname="proxscope.reader" name="a.fdt.pcd"><failure type="fail" message="The reader's delay after the card's frame is 1001.3/fc ± 10.06/fc, which is 170.7/fc too short: the limit is at least 1172/fc (ISO/IEC 14443-3:2001, 6.1.3).">0 pass, 0 marginal, 1 fail, 0 advisory, 0 unmeasurable
0.0075428 s: The reader's delay after the card's frame is 1001.3/fc ± 10.06/fc, which is 170.7/fc too short: the limit is at least 1172/fc (ISO/IEC 14443-3:2001, 6.1.3). Frame: ANTICOLLISION 9320</failure></testcase>
<testcase classname="proxscope.reader" name="a.request_guard"><failure type="fail" message="The reader's request guard time is 5558/fc ± 5.28/fc, which is 1442/fc too short: the limit is at least 7000/fc (ISO/IEC 14443-3:2001, 6.1.4).">0 pass, 0 marginal, 1 fail, 0 advisory, 0 unmeasurable
0.0071286 s: The reader's request guard time is 5558/fc ± 5.28/fc, which is 1442/fc too short: the limit is at least 7000/fc (ISO/IEC 14443-3:2001, 6.1.4). Frame: WUPA 52</failure></testcase>
<testcase classname="proxscope.reader" name="a.t1"><system-out>The reader's pause length t1 is 33.57/fc ± 11.4/fc, which passes: the limit is 28/fc to 40.5/fc (ISO/IEC 14443-2, 8.1.2).
3 pass, 0 marginal, 0 fail, 0 advisory, 0 unmeasurable</system-out></testcase>
<testcase classname="proxscope.reader" name="a.t2"><skipped message="The reader's pause low time t2 cannot be judged: the capture's band is too narrow; at fc/128 this needs 4.4 MS/s or more."></skipped></testcase>
<testcase classname="proxscope.reader" name="a.t3"><skipped message="The reader's pause rise time t3 cannot be judged: the capture's band is too narrow; at fc/128 this needs 4.9 MS/s or more."></skipped></testcase>
<testcase classname="proxscope.reader" name="a.t4"><skipped message="The reader's pause rise time t4 cannot be judged: the capture's band is too narrow; at fc/128 this needs 6.5 MS/s or more."></skipped></testcase>
<testcase classname="proxscope.reader" name="a.monotony"><skipped message="The reader's bump in the falling edge cannot be judged: the capture's band is too narrow; at fc/128 this needs 6.5 MS/s or more."></skipped></testcase>
<testcase classname="proxscope.reader" name="a.residual"><skipped message="The reader's residual carrier cannot be judged: its uncertainty is wider than the range that is allowed; it needs less noise or a wider band."></skipped></testcase>
<testcase classname="proxscope.reader" name="a.overshoot"><skipped message="The reader's overshoot cannot be judged: the capture's band is too narrow; at fc/128 this needs 6.5 MS/s or more."></skipped></testcase>
<testcase classname="proxscope.reader" name="a.undershoot"><skipped message="The reader's undershoot cannot be judged: the capture's band is too narrow; at fc/128 this needs 6.5 MS/s or more."></skipped></testcase>
</testsuite>
<testsuite name="card" tests="1" failures="1" errors="0" skipped="0"><properties><property name="format_version" value="1"></property><property name="version" value="0.1.0"></property><property name="input" value="excerpts"></property><property name="profile" value="iso"></property></properties>
<testcase classname="proxscope.card" name="a.fdt.picc"><failure type="fail" message="The card's frame delay is 1261.1/fc ± 2.98/fc, which is 19.68/fc too long: the limit is 1236/fc to 1241.4/fc (ISO/IEC 14443-3:2001, 6.1.2).">0 pass, 0 marginal, 1 fail, 0 advisory, 1 unmeasurable
0.0072949 s: The card's frame delay is 1261.1/fc ± 2.98/fc, which is 19.68/fc too long: the limit is 1236/fc to 1241.4/fc (ISO/IEC 14443-3:2001, 6.1.2). Frame: ATQA 4403</failure></testcase>
</testsuite>
</testsuites>
