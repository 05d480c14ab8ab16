"""From an ordering to the tree of supernodes, in time about linear in the graph.

A supernode is a run of columns that share the rows below them, its *boundary*. Children come
before their parents, and each subtree is a run of supernodes. Liu (1990) describes the elimination
tree, and Gilbert, Ng and Peyton (1994) the counts.
"""

from libc.stdint cimport int32_t, int64_t

from typing import NamedTuple

import numpy as np

Tree = NamedTuple("Tree", [
    ("order", object),     # of the vertices
    ("firsts", object),    # each supernode's first place in that order, and then the end
    ("parents", object),   # −1 for a root
    ("widths", object),    # its columns
    ("heights", object),   # its boundary's rows
])

# A child joins its parent if that stores few more zeros than a front of its own would cost.
cdef double FREE_ZEROS = 24, ZEROS_PER_BOUNDARY_ROW = 1, ZERO_SHARE = 0.03


def supernode_tree(graph, order):
    order, parents = postordered(order, elimination_tree(graph, order))
    widths = graph.weights[order]
    heights = column_counts(graph, order, parents) - widths
    return contracted(order, parents, widths, heights, amalgamate(parents, widths, heights))


def inverse_of(permutation):
    inverse = np.empty(len(permutation), np.int32)
    inverse[permutation] = np.arange(len(permutation), dtype=np.int32)
    return inverse


cdef elimination_tree(graph, const int32_t[::1] order):
    cdef const int64_t[::1] starts = graph.starts
    cdef const int32_t[::1] neighbours = graph.neighbours, places = inverse_of(order.base)
    cdef int32_t count = order.shape[0], i, j, above
    cdef int32_t[::1] parents = np.full(count, -1, np.int32), ancestors = np.empty(count, np.int32)
    cdef int64_t at
    with nogil:
        for i in range(count):
            ancestors[i] = i
            for at in range(starts[order[i]], starts[order[i] + 1]):
                j = places[neighbours[at]]
                while j < i:
                    above, ancestors[j] = ancestors[j], i
                    if above == j:
                        parents[j] = i
                        break
                    j = above
    return parents.base


cdef postordered(const int32_t[::1] order, const int32_t[::1] parents):
    """An order with the same fill, in which each subtree is a run, and its parents."""
    cdef int32_t count = order.shape[0], j, roots_end = count
    cdef int32_t[::1] sizes = np.ones(count, np.int32), places = np.empty(count, np.int32)
    cdef int32_t[::1] ends = np.empty(count, np.int32)  # of the room left for its children
    cdef int32_t[::1] new_order = np.empty(count, np.int32), new_parents = np.empty(count, np.int32)
    cdef int32_t* end
    with nogil:
        for j in range(count):
            if parents[j] >= 0:
                sizes[parents[j]] += sizes[j]
        for j in range(count - 1, -1, -1):
            end = &roots_end if parents[j] < 0 else &ends[parents[j]]
            places[j] = ends[j] = end[0] - 1
            end[0] -= sizes[j]
            new_order[places[j]] = order[j]
            new_parents[places[j]] = -1 if parents[j] < 0 else places[parents[j]]
    return new_order.base, new_parents.base


cdef column_counts(graph, const int32_t[::1] order, const int32_t[::1] parents):
    """Row i fills the paths from its entries up to i. Paths overlap above their common ancestor."""
    cdef const int64_t[::1] starts = graph.starts
    cdef const int32_t[::1] neighbours = graph.neighbours, places = inverse_of(order.base)
    cdef const int32_t[::1] weights = graph.weights[order.base]
    cdef int32_t count = order.shape[0], i, j, meeting
    cdef int32_t[::1] latest = np.full(count, -1, np.int32)  # of each row's entries
    cdef int32_t[::1] ancestors = np.arange(count, dtype=np.int32)
    cdef int64_t[::1] counts = np.zeros(count, np.int64)  # less the sum of its children's, at first
    cdef int64_t at
    with nogil:
        for j in range(count):
            for at in range(starts[order[j]], starts[order[j] + 1]):
                i = places[neighbours[at]]
                if i < j:
                    continue
                counts[j] += weights[i]
                meeting, latest[i] = latest[i], j
                if meeting >= 0:
                    while ancestors[meeting] != meeting:
                        ancestors[meeting] = ancestors[ancestors[meeting]]
                        meeting = ancestors[meeting]
                    counts[meeting] -= weights[i]
            if latest[j] < 0:
                counts[j] += weights[j]
            if parents[j] >= 0:
                counts[parents[j]] -= weights[j]
                ancestors[j] = parents[j]
        for j in range(count):
            if parents[j] >= 0:
                counts[parents[j]] += counts[j]
    return counts.base.astype(np.int32)


cdef amalgamate(const int32_t[::1] parents, int32_t[::1] widths, const int32_t[::1] heights):
    """Return the top vertex of each vertex's supernode, and add up the tops' `widths`."""
    cdef int32_t count = parents.shape[0], j, parent
    cdef int32_t[::1] tops = np.arange(count, dtype=np.int32)
    cdef double[::1] zeros = np.zeros(count)
    cdef double added, width
    with nogil:
        for j in range(count):  # those that add no zeros come first
            parent = parents[j]
            if parent >= 0 and heights[j] == widths[parent] + heights[parent]:
                tops[j] = parent
                widths[parent] += widths[j]
        for j in range(count - 1, -1, -1):
            tops[j] = tops[tops[j]]
        for j in range(count):
            if tops[j] != j or parents[j] < 0:
                continue
            parent = tops[parents[j]]
            added = <double>widths[j] * (widths[parent] + heights[parent] - heights[j])
            width = widths[j] + widths[parent]
            if added <= FREE_ZEROS + ZEROS_PER_BOUNDARY_ROW * heights[j] or (
                added + zeros[j] + zeros[parent]
                <= ZERO_SHARE * width * (width / 2 + heights[parent]) and added <= heights[j] ** 2
            ):
                tops[j] = parent
                widths[parent] += widths[j]
                zeros[parent] += added + zeros[j]
        for j in range(count - 1, -1, -1):
            tops[j] = tops[tops[j]]
    return tops.base


cdef contracted(order, parents, widths, heights, tops):
    is_top = tops == np.arange(len(tops))
    supernodes = (np.cumsum(is_top, dtype=np.int32) - 1)[tops]
    above = parents[is_top]
    firsts, members = grouped(supernodes, len(above))
    parents = np.where(above < 0, np.int32(-1), supernodes[above])
    return Tree(order[members], firsts, parents, widths[is_top], heights[is_top])


def grouped(const int32_t[::1] groups, Py_ssize_t count):
    """Sort the indices by group, stably. Return where each group starts, and the indices."""
    cdef int32_t[::1] starts = np.zeros(count + 2, np.int32)
    cdef int32_t[::1] members = np.empty(groups.shape[0], np.int32)
    cdef Py_ssize_t i
    with nogil:
        for i in range(groups.shape[0]):
            starts[groups[i] + 2] += 1
        for i in range(count):
            starts[i + 2] += starts[i + 1]
        for i in range(groups.shape[0]):
            members[starts[groups[i] + 1]] = <int32_t>i
            starts[groups[i] + 1] += 1
    return starts.base[:count + 1], members.base


def boundaries(graph, tree):
    """Return where each supernode's boundary starts, and all their rows' places, ascending."""
    cdef const int64_t[::1] starts = graph.starts
    cdef const int32_t[::1] neighbours = graph.neighbours, weights = graph.weights
    cdef const int32_t[::1] order = tree.order, parents = tree.parents
    cdef int32_t count = parents.shape[0], i, own, supernode, vertex, place = 0, offset
    of_vertex = np.empty(order.shape[0], np.int32)
    of_vertex[tree.order] = np.repeat(np.arange(count, dtype=np.int32), np.diff(tree.firsts))
    firsts = np.concatenate([[0], np.cumsum(tree.heights, dtype=np.int64)])
    cdef const int32_t[::1] supernode_of = of_vertex
    cdef int64_t[::1] ends = firsts.copy()
    cdef int32_t[::1] rows = np.empty(firsts[count], np.int32), seen = np.full(count, -1, np.int32)
    cdef int64_t at
    with nogil:
        for i in range(order.shape[0]):
            vertex = order[i]
            own = supernode_of[vertex]
            for at in range(starts[vertex], starts[vertex + 1]):
                supernode = supernode_of[neighbours[at]]
                while supernode < own and seen[supernode] != i:
                    for offset in range(weights[vertex]):
                        rows[ends[supernode] + offset] = place + offset
                    ends[supernode] += weights[vertex]
                    seen[supernode] = i
                    supernode = parents[supernode]
            place += weights[vertex]
    return firsts, rows.base


def split_into_tasks(const int32_t[::1] parents, work, double most):
    """Share out the subtrees of at most so much work. Any task can run beside any other.

    Return each task's run of supernodes as a row, the heaviest first, and the supernodes above.
    """
    cdef int32_t count = parents.shape[0], j, tasks = 0, above = 0, first = 0
    cdef double[::1] totals = np.array(work, float), loads = np.zeros(count)
    cdef int32_t[:, ::1] runs = np.empty((count, 2), np.int32)
    cdef int32_t[::1] top = np.empty(count, np.int32)
    with nogil:
        for j in range(count):
            if parents[j] >= 0:
                totals[parents[j]] += totals[j]
        for j in range(count):
            if totals[j] > most:
                top[above], above, first = j, above + 1, j + 1
            elif parents[j] < 0 or totals[parents[j]] > most:
                if not (tasks and runs[tasks - 1, 1] == first and
                        loads[tasks - 1] + totals[j] <= most / 4):
                    runs[tasks, 0], tasks = first, tasks + 1
                runs[tasks - 1, 1] = first = j + 1
                loads[tasks - 1] += totals[j]
    return runs.base[np.argsort(-loads.base[:tasks], kind="stable")], top.base[:above].copy()
