*Amplitude, name=Quake, input=../shaken_wall/quake.AT2
*Step, name=Modes
*Frequency
2
*End Step
*Step, name=Shake
*Dynamic
, 10
*Boundary, type=acceleration, amplitude=Quake
Ground, 1, 1, <peak>
*End Step
