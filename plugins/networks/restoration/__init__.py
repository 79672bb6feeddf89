"""Finds the switching that leaves least load dark after a fault.

layout       what the switches of a network allow, whatever the fault
isolation    the switches that cut a fault out
wiring       the network as the lists that the sweep works on
sweep        the power flow of one trial state
switchboard  tries states of one fault on the circuits that they touch
search       settles most faults, and finds a good state for the rest
region       the feeders near a fault, and the bounds that hold on them
program      the mixed-integer relaxation of a fault's region
lean         a tighter form of it, for linear physics without generation
proof        tightens and widens that program until it proves a state the best
engine       one fault from start to end
campaign     all of a study's faults within its time
"""
