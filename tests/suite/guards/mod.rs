//! Workloads, rules, approvals and second factors.
