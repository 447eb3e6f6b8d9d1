// Package sched decides which VC's cell goes next on a line. It does no I/O,
// reads no clock, and is not safe for concurrent use. Its times are durations
// since any fixed moment.
//
// Each VC has a [Queue], whose owner bounds it. [Scheduler.Take] chooses in
// three steps:
//
//  1. A class: the highest that has cells, except that each lower one is
//     given a small share (priority.go).
//  2. Within the class, the next of the queues that are taking turns, one cell
//     each, or those that are due if it is shaped CBR. Only so many frames
//     may be in progress as a receiver can cope with. Other queues wait to
//     begin their frames, in the order in which they would have finished them
//     had all taken turns (class.go).
//  3. A queue that is ahead of its rate is held back until its time (held.go).
//
// The work for a cell does not depend on the number of queues, but for a heap
// of those that are held back.
package sched
